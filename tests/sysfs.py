"""A made-up sysfs tree and `i2ctransfer`, for the Linux drivers to work on through a real shell."""

I2CTRANSFER = r"""#!/bin/sh
printf '%s|' "$@" > "$0.arguments"
printf '{reply}\n'
"""


def make_sysfs(folder, reply=r"0x00 0xff 0x12"):
    """Returns the options of `linux_board` for it. Put `folder` first on the shell's PATH."""
    sysfs = folder / "it's $HOME; a folder"
    files = {"max_brightness": "255", "brightness": "9", "bl_power": "4"}
    files = {f"backlight/lcd/{name}": text for name, text in files.items()}
    files |= {"drm/card0-eDP-1/dpms": "On", "drm/card0-eDP-1/enabled": "enabled", "graphics/fb0/blank": ""}
    for name, text in files.items():
        (sysfs / "class" / name).parent.mkdir(parents=True, exist_ok=True)
        (sysfs / "class" / name).write_text(f"{text}\n")
    (sysfs / "aux").write_bytes(bytes(range(256)) * 8)
    (folder / "i2ctransfer").write_text(I2CTRANSFER.format(reply=reply))
    (folder / "i2ctransfer").chmod(0o755)
    return {"sysfs": str(sysfs), "backlight": "lcd", "aux": str(sysfs / "aux"), "edid_bus": "AUX A/DDI A"}
