<!-- A generic six-axis arm with a spherical wrist and a reach of about 0.9 m. -->
<mujoco model="six-axis arm">
  <compiler angle="radian" autolimits="true"/>
  <option timestep="0.002" integrator="implicitfast"/>

  <default>
    <joint axis="0 1 0" range="-3 3" armature="0.2" damping="0.5"/>
    <geom type="capsule" density="800" contype="0" conaffinity="0" rgba="0.8 0.8 0.85 1"/>
    <position kp="4000" kv="200" forcerange="-150 150"/>
    <default class="wrist">
      <joint armature="0.05" damping="0.1"/>
      <position kp="600" kv="30" forcerange="-30 30"/>
    </default>
  </default>

  <worldbody>
    <light pos="0 0 3"/>
    <body name="turret">
      <joint name="base" axis="0 0 1"/>
      <geom fromto="0 0 0.07 0 0 0.3" size="0.07"/>
      <body name="upper_arm" pos="0 0 0.3">
        <joint name="shoulder" range="-1.8 1.8"/>
        <geom fromto="0 0 0 0 0 0.45" size="0.055"/>
        <body name="lower_arm" pos="0 0 0.45">
          <joint name="elbow" range="0.15 2.8"/>
          <geom fromto="0 0 0 0 0 0.2" size="0.045"/>
          <body name="forearm" pos="0 0 0.2" childclass="wrist">
            <joint name="forearm" axis="0 0 1"/>
            <geom fromto="0 0 0 0 0 0.22" size="0.04"/>
            <body name="wrist" pos="0 0 0.22">
              <joint name="wrist" range="-2.2 2.2"/>
              <geom fromto="0 0 0 0 0 0.06" size="0.035"/>
              <body name="flange" pos="0 0 0.08">
                <joint name="flange" axis="0 0 1"/>
                <geom fromto="0 0 0 0 0 0.06" size="0.02" rgba="0.2 0.4 0.8 1"/>
                <site name="tool" pos="0 0 0.08"/>
              </body>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <actuator>
    <position joint="base"/>
    <position joint="shoulder"/>
    <position joint="elbow"/>
    <position joint="forearm" class="wrist"/>
    <position joint="wrist" class="wrist"/>
    <position joint="flange" class="wrist"/>
  </actuator>

  <keyframe>
    <key name="home" qpos="-0.61 0.7 1.55 0 0.8916 -0.61"/>
  </keyframe>
</mujoco>
