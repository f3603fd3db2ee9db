<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS 3 asks its peers for the types that it does not know. If a reply and an announcement
     of the same type arrive together, the process can crash. ROS matches topics without the replies. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="symmpc_ros" is_default_profile="true">
    <rtps>
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.type_propagation</name>
            <value>disabled</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
