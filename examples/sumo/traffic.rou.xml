<routes>
  <vType id="car"/>
  <vType id="lorry" vClass="truck" length="12" maxSpeed="20"/>
  <route id="through" edges="motorway"/>
  <flow id="cars" type="car" route="through" end="1000" period="9" departLane="random" departSpeed="max"/>
  <flow id="lorries" type="lorry" route="through" end="1000" period="40" departSpeed="max"/>
</routes>
