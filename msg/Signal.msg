# A named vector.

float64[] values
string name
