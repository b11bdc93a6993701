"""The parts of `emdlab match`: its flags, the call that they stand for, its progress and its summary."""
