"""The model as protobuf messages and back, for the server and the command line.

Nothing here judges a value: that is the model's job. The only faults found here are values that have no
counterpart on the other side, such as a missing field, a malformed date or an unknown enum number.
"""
