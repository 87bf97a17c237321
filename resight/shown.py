"""How a result shows itself: printed, in a notebook, and as a figure.

This is the only module of `resight` that the other three packages import. It needs nothing until
a result is shown, and only then loads the reports.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from resight.reports.parts.kind import Kind


class Shown:
    """A result that has a `Kind` of report."""

    __slots__ = ()

    def plot(self, name: str | None = None) -> "Figure":
        """Return a figure of this result, and write nothing.

        Parameters
        ----------
        name
            One of the report's figures, by its file's name without ``.png``, such as
            "detection". By default, the first. A wrong name gets a list of the right ones.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, to change as you wish. A notebook shows it, and
            ``savefig("figure.pdf")`` saves it.

        Examples
        --------
        >>> import resight
        >>> figure = resight.simulate("songbird", seed=1).plot()
        >>> figure.savefig("songbird.pdf")
        """
        return _kind(self).figure(self, name)

    def __str__(self) -> str:
        return _kind(self).as_text(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {_kind(self).headline(self)}>"

    def _repr_pretty_(self, printer: Any, is_cycle: bool) -> None:
        """IPython shows a result in full, unless it is one of a list's or a dict's."""
        printer.text(str(self) if len(printer.stack) == 1 else repr(self))

    def _repr_html_(self) -> str:
        return _kind(self).as_html(self)


def _kind(result: Shown) -> "Kind[Any]":
    from resight.reports.kinds import kind_of

    return kind_of(result)
