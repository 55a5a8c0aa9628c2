"""What a transaction's address and bytes mean."""

from harness.buses.transaction import Transaction

# As Linux's drm_dp.h names them.
_DPCD = {
    0x000: "DPCD_REV",
    0x001: "MAX_LINK_RATE",
    0x002: "MAX_LANE_COUNT",
    0x003: "MAX_DOWNSPREAD",
    0x00D: "EDP_CONFIGURATION_CAP",
    0x00E: "TRAINING_AUX_RD_INTERVAL",
    0x010: "SUPPORTED_LINK_RATES",
    0x070: "PSR_SUPPORT",
    0x100: "LINK_BW_SET",
    0x101: "LANE_COUNT_SET",
    0x102: "TRAINING_PATTERN_SET",
    **{0x103 + lane: f"TRAINING_LANE{lane}_SET" for lane in range(4)},
    0x107: "DOWNSPREAD_CTRL",
    0x108: "MAIN_LINK_CHANNEL_CODING_SET",
    0x10A: "EDP_CONFIGURATION_SET",
    0x115: "LINK_RATE_SET",
    0x170: "PSR_EN_CFG",
    0x200: "SINK_COUNT",
    0x201: "DEVICE_SERVICE_IRQ_VECTOR",
    0x202: "LANE0_1_STATUS",
    0x203: "LANE2_3_STATUS",
    0x204: "LANE_ALIGN_STATUS_UPDATED",
    0x205: "SINK_STATUS",
    0x206: "ADJUST_REQUEST_LANE0_1",
    0x207: "ADJUST_REQUEST_LANE2_3",
    0x300: "SOURCE_OUI",
    0x400: "SINK_OUI",
    0x500: "BRANCH_OUI",
    0x600: "SET_POWER",
    0x700: "EDP_DPCD_REV",
    0x701: "EDP_GENERAL_CAP_1",
    0x702: "EDP_BACKLIGHT_ADJUSTMENT_CAP",
    0x720: "EDP_DISPLAY_CONTROL_REGISTER",
    0x721: "EDP_BACKLIGHT_MODE_SET_REGISTER",
    0x722: "EDP_BACKLIGHT_BRIGHTNESS_MSB",
    0x723: "EDP_BACKLIGHT_BRIGHTNESS_LSB",
    0x724: "EDP_PWMGEN_BIT_COUNT",
    0x2200: "DP13_DPCD_REV",
}
_I2C = {0x50: "EDID", 0x30: "EDID segment", 0x37: "DDC/CI"}


def register(transaction: Transaction) -> str | None:
    return {"dpcd": _DPCD, "i2c": _I2C}.get(transaction.space, {}).get(transaction.address)


def meaning(transaction: Transaction) -> str | None:
    """Of the first byte, for the registers that tell the story of a power-up."""
    if transaction.space != "dpcd" or not transaction.data:
        return None
    byte = transaction.data[0]
    pattern = {0: "training ends", 7: "pattern 4"}.get(byte & 0x0F, f"pattern {byte & 0x0F}")
    return {
        0x000: f"DPCD {byte >> 4}.{byte & 0x0F}",
        0x100: f"{0.27 * byte:.2f} Gbit/s" if byte else None,
        0x101: f"{byte & 0x1F} lane{'s' * (byte & 0x1F != 1)}",
        0x102: pattern,
        0x600: {1: "awake", 2: "asleep", 5: "asleep, with AUX on"}.get(byte & 7),
        0x2200: f"DPCD {byte >> 4}.{byte & 0x0F}",
    }.get(transaction.address)
