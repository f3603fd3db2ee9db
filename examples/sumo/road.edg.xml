<edges>
  <edge id="motorway" from="west" to="east" numLanes="2" width="3.5" speed="30"
        shape="0,0 500,0 600,5 700,19 800,42 900,74 1000,110 1800,420 1900,452 2000,474 2900,560"/>
</edges>
