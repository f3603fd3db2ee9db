<nodes>
  <node id="west" x="0" y="0"/>
  <node id="east" x="2900" y="560"/>
</nodes>
