"""What a bench file's instruments, and the roles that their drivers name, must get right."""

import re

from harness.bench.config.bench import Bench
from harness.tomlfile import complaint
from harness.tomlfile.hints import meant
from instruments.driver import Driver, powers_the_panel, role_of
from instruments.roles import ROLES, Role


def check_instruments(bench: Bench) -> None:
    wrong = complaint(bench.path)
    seen: dict[str, str] = {}
    for name, entry in bench.layout.instruments.items():
        if not re.fullmatch(r"[\w-]+", name, re.ASCII):
            raise wrong(f"instruments.{name}", "a name holds only letters, digits, - and _")
        if not entry.resource and entry.driver != "operator":
            raise wrong(f"instruments.{name}.resource", "missing")
        if entry.resource in seen:
            raise wrong(f"instruments.{name}.resource", f"is also that of {seen[entry.resource]}")
        seen[entry.resource] = name
    for name, driver in bench.idle.items():
        role = role_of(driver)
        if cause := _wrong_role(driver, role) or _missing_methods(driver, role):
            raise wrong(f"instruments.{name}.driver", cause)
        if role.single and len(named := bench.named(role.name)) > 1:
            raise wrong("instruments", f"a bench has one {role.name}, not {' and '.join(named)}")
    if bench.operator_is_source and not bench.layout.attended:
        raise wrong("attended", "must be true where the source is an operator")


def _wrong_role(driver: Driver, role: Role) -> str | None:
    """Under a role of the lab's own, a supply would be neither guarded nor switched off."""
    if role is ROLES.get(role.name):
        return None
    spellings = {
        word: each.name for each in ROLES.values() for word in (each.name, each.protocol.__name__.lower())
    }
    if word := meant(role.name, list(spellings)):
        return (
            f'its role is {role.name!r}; did you mean role = "{spellings[word]}"? '
            f"If it is the lab's own, call it lab_{role.name.lower()}"
        )
    if role.powers or powers_the_panel(driver):
        guarded = ", ".join(each.name for each in ROLES.values() if each.powers)
        return f"it can put power on the panel, so its role must be one of {guarded}, and not {role.name!r}"
    if type(driver).identify is Driver.identify or type(driver).close is Driver.close:
        return "lacks methods of instruments.roles.Instrument: identify and close"
    return None


def _missing_methods(driver: Driver, role: Role) -> str | None:
    if not hasattr(driver, "accuracy"):
        return "its __init__ must call that of Driver"
    try:
        fits = isinstance(driver, role.protocol)
    except TypeError:
        return (
            f"the protocol of its role {role.name} must be a class, or a Protocol that is runtime_checkable"
        )
    return None if fits else f"lacks methods of {role.protocol.__module__}.{role.protocol.__name__}"
