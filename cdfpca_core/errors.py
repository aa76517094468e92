"""The errors that users are meant to read."""


class InputError(ValueError):
    """Data, settings or a file that cannot be used. The message names cause and remedy."""


class AmbiguousInputError(InputError):
    """A file that can be read in more than one way.

    ``option`` is the reading option that settles it and ``choices`` maps each of its
    possible values to a description, so that the dashboard can ask.
    """

    def __init__(self, message: str, *, option: str, choices: dict[str, str]) -> None:
        super().__init__(message)
        self.option = option
        self.choices = choices
