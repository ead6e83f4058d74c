"""`escalera schema`, which prints the schema that is kept beside the readers of cases."""

from importlib.resources import files


def schema() -> None:
    """Print the JSON Schema of a case as one JSON document.

    \b
    Example:
      escalera schema > case.schema.json
    """
    print(files("escalera.adapters.cases").joinpath("case.schema.json").read_text("utf-8"), end="")
