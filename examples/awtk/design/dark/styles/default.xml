<window>
  <style name="default">
    <normal bg_color="linear-gradient(180deg, #141a33 0%, #2b3350 100%)"/>
  </style>
</window>
<label>
  <style name="default" font_size="18" text_align_h="center">
    <normal text_color="#e8ecf5"/>
  </style>
</label>
<button>
  <style name="default" text_color="white" round_radius="6">
    <normal bg_color="#2f6fd0"/>
    <over bg_color="#4481dd"/>
    <pressed bg_color="#2255a4"/>
  </style>
</button>
