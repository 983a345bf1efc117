"""The repairs of the multidimensional knapsack, to pass to an env or to call in your own."""

from bdoa.search.knapsack.repairs import Duals, Exchange, Heavy, Pair, Ratio, Slack

__all__ = ["Duals", "Exchange", "Heavy", "Pair", "Ratio", "Slack"]
