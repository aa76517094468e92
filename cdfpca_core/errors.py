"""The errors that users are meant to read."""


class InputError(ValueError):
    """Data, settings or a file that cannot be used. The message names cause and remedy."""


class AmbiguousInputError(InputError):
    """A file that can be read in more than one way.

    The message is the ``question`` and then the ``flags`` that answer it. ``option`` is that
    reading option and ``choices`` describes each of its values, so that the dashboard can ask.
    """

    def __init__(self, question: str, *, flags: str, option: str, choices: dict[str, str]) -> None:
        super().__init__(f"{question} with {flags}.")
        self.question = question
        self.flags = flags
        self.option = option
        self.choices = choices
