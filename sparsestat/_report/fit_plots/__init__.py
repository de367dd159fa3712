"""The plots of a regression."""

KINDS = (
    "path",
    "cv",
    "criterion",
    "mfdr",
    "coef",
    "effect",
    "residuals",
    "roc",
    "calibration",
    "survival",
    "hazards",
)
