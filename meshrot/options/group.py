"""How options are declared: each is an attribute of a group, which holds only checked values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar, Generic, Self, TypeVar, cast, dataclass_transform, overload

from meshrot.messages import flag_of
from meshrot.options.kinds import Kind

Value_co = TypeVar("Value_co", covariant=True)


class Option(Generic[Value_co]):
    """One option: its type, default, check and help.

    Its name is that of its attribute, and is also its Python keyword and its manifest column. On the class
    the attribute is this declaration, and on an instance it is the value.
    """

    name: str

    def __init__(
        self,
        kind: Kind[Value_co],
        default: Value_co,
        help: str,
        *,
        short_flag: str = "",
        keyword: str = "",
        example: str = "",
    ) -> None:
        """`keyword` is for one that Python spells otherwise, and `example` replaces that of its kind."""
        self.kind, self.default, self.help = kind, default, help
        self.short_flag, self.keyword = short_flag, keyword
        self.example = example or kind.example

    def __set_name__(self, _group: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, group: None, _class: type) -> Self: ...
    @overload
    def __get__(self, group: Group, _class: type) -> Value_co: ...
    def __get__(self, group: Group | None, _class: type) -> Self | Value_co:
        if group is None:
            return self
        return cast(Value_co, group.given.get(self.name, self.default))

    def __set__(self, group: Group, value: object) -> None:
        """It tells a type checker that the group's constructor takes an unchecked value."""
        raise AttributeError(f"{self.name} cannot be changed; use with_checked")

    @property
    def flag(self) -> str:
        """How the command spells it."""
        return flag_of(self.name)

    def checked(self, value: object) -> Value_co:
        """The value in its one form, or else an error that says what is wrong with it."""
        if value is self.default:
            return self.default
        return self.kind.check(value, self.name.replace("_", " "))

    def read(self, text: str, marks: str = "") -> Value_co:
        """The checked value of a flag's or a cell's text."""
        return self.checked(self.kind.read(text, marks))


@dataclass_transform(kw_only_default=True, eq_default=False)
class Group:
    """Some options that travel together: `Placing(size=80, drop=True)` checks each, then all as a whole."""

    options: ClassVar[Mapping[str, Option[object]]] = {}  # by name, with those that it inherits

    def __init_subclass__(cls) -> None:
        options: dict[str, Option[object]] = {}
        for base in cls.__bases__:
            options |= getattr(base, "options", {})
        cls.options = options | {name: own for name, own in vars(cls).items() if isinstance(own, Option)}

    def __init__(self, **values: object) -> None:
        self.given = {name: self.options[name].checked(value) for name, value in values.items()}
        self.check()

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self.changed().items())
        return f"{type(self).__name__}({values})"

    @classmethod
    def of_checked(cls, values: Mapping[str, object]) -> Self:
        """The group with those of these values that are its own. Each has passed its check already."""
        group = cls.__new__(cls)
        group.given = {name: values[name] for name in cls.options if name in values}
        group.check()
        return group

    def with_checked(self, **values: object) -> Self:
        """A copy with other values, which have been checked."""
        return self.of_checked(self.given | values)

    def check(self) -> None:
        """Refuse options that contradict each other."""

    def values(self) -> dict[str, object]:
        """Every option's value, in the order of their declaration."""
        return {name: self.given.get(name, option.default) for name, option in self.options.items()}

    def changed(self) -> dict[str, object]:
        """The values that are not the defaults."""
        return {name: value for name, value in self.values().items() if value != self.options[name].default}
