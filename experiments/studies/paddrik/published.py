"""The results that Paddrik, Rajan and Young (2019) publish. Pairs are (soft default, hard default)."""

# Table 4.
DEFAULT_PCT = {
    "all": (15, 17),
    "dealer": (35, 58),
    "bank": (24, 29),
    "fund": (12, 13),
    "insurer": (19, 26),
    "ccp": (0, 0),
}

# Table 5, in $ millions.
SHORTFALL = {
    "all": (11_215, 27_112),
    "dealer": (2_004, 15_285),
    "bank": (246, 432),
    "fund": (8_602, 11_292),
    "insurer": (345, 968),
}
AMPLIFICATION = {
    "all": (1.12, 2.72),
    "dealer": (2.46, 18.82),
    "bank": (1.01, 1.77),
    "fund": (1.00, 1.32),
    "insurer": (1.04, 2.90),
}

# Tables 6 and 7: the total of margin or of buffers and the shortfall, in $ billions, and the defaults.
POLICY_TOTAL = {
    "margin": {"current": 20.3, "margin +50%": 30.4, "margin +100%": 40.5},
    "buffer": {"current": 42.1, "buffers +50%": 63.7, "buffers +100%": 84.2},
}
POLICY_SHORTFALL = {
    "current": (11.1, 27.1),
    "margin +50%": (10.7, 25.6),
    "margin +100%": (10.3, 24.3),
    "buffers +50%": (8.6, 24.1),
    "buffers +100%": (7.0, 21.3),
}
POLICY_DEFAULT_PCT = {
    "current": (14.7, 16.8),
    "margin +50%": (14.6, 16.7),
    "margin +100%": (14.6, 16.6),
    "buffers +50%": (11.4, 12.4),
    "buffers +100%": (9.0, 9.3),
}
