"""From a study and its posterior to a forecast, and to a backtest of forecasts."""
