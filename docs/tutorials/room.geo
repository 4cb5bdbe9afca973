// A room with a doorway. Mesh it with: gmsh -2 room.geo
h = 0.2;
Point(1) = {0, 0, 0, h}; Point(2) = {4, 0, 0, h}; Point(3) = {4, 0.4, 0, h};
Point(4) = {4, 1.4, 0, h}; Point(5) = {4, 2.5, 0, h}; Point(6) = {3, 2.5, 0, h};
Point(7) = {1, 2.5, 0, h}; Point(8) = {0, 2.5, 0, h};
For i In {1:8}
  Line(i) = {i, i % 8 + 1};
EndFor
Curve Loop(1) = {1:8};
Plane Surface(1) = {1};
Physical Curve("speaker") = {8};
Physical Curve("membrane") = {6};
Physical Curve("opening") = {3};
Physical Curve("walls") = {1, 2, 4, 5, 7};
Physical Surface("air") = {1};
