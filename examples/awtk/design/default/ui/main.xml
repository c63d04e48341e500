<window name="main">
  <?include filename="parts/heading.xml" heading-tr_text="today"?>
  <image name="sky" x="c" y="60" w="64" h="64" image="sun" draw_type="icon"/>
  <button name="refresh" x="c" y="b:20" w="120" h="40" tr_text="refresh"/>
</window>
