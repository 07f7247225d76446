"""The version of the distribution."""

VERSION = "0.5.5"
