<label name="heading" x="0" y="10" w="100%" h="32"/>
