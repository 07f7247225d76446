"""The commands, and the library behind them. Each subpackage lists what it offers."""
