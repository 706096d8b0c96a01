"""The exceptions and the warning."""


class Error(Exception):
    """A run failed. Unless it is an `InputError`, the cause is the disk, a solver or the like."""

    __module__ = "haps"


class InputError(Error, ValueError):
    """A setting, a file, a table or a callback's answer is wrong. The message is the command's."""

    __module__ = "haps"


class HapsWarning(UserWarning):
    """Something that may make a result mean less than it seems to."""

    __module__ = "haps"
