# A fixture, or something that the arm carries. It stays until a message with its id replaces it.
# One with no shapes removes it.

std_msgs/Header header  # the frame of the poses, at this stamp; zero: the newest transform
string id

shape_msgs/SolidPrimitive[] primitives
geometry_msgs/Pose[] primitive_poses
shape_msgs/Mesh[] meshes
geometry_msgs/Pose[] mesh_poses

string link_name      # if it is not empty, the object moves with this link of the arm
string[] touch_links  # the links, and the ids of other objects, that may touch it
