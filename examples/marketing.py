"""The paper's marketing case: reach every customer segment with the cheapest set of channels.

Segments are the rows and channels the columns. The data is made up.
"""

import bdoa
from bdoa.agents import solve
from bdoa.baselines import greedy, highs

SEGMENTS = [
    "teenagers",
    "students",
    "young professionals",
    "parents",
    "commuters",
    "shop owners",
    "rural households",
    "retirees",
]

# A channel's monthly cost in thousands, and the segments that it reaches.
CHANNELS = {
    "television": (48, {"parents", "rural households", "retirees", "teenagers"}),
    "local radio": (19, {"commuters", "shop owners", "rural households"}),
    "newspaper": (17, {"retirees", "shop owners"}),
    "short video": (16, {"teenagers", "students"}),
    "podcasts": (15, {"students", "young professionals", "commuters"}),
    "search ads": (21, {"young professionals", "parents", "shop owners"}),
    "transit posters": (18, {"commuters", "students", "teenagers"}),
    "direct mail": (20, {"rural households", "retirees"}),
    "newsletter": (12, {"parents"}),
    "trade fair": (14, {"shop owners"}),
}


def main():
    campaign = bdoa.Instance(
        [[segment in reached for _, reached in CHANNELS.values()] for segment in SEGMENTS],
        [cost for cost, _ in CHANNELS.values()],
        name="campaign",
        row_labels=SEGMENTS,
        column_labels=list(CHANNELS),
    )
    result = solve(campaign, preset="paper", seed=0)
    for channel in result.labels:
        cost, reached = CHANNELS[channel]
        print(f"{channel:16} {cost:3}  {', '.join(sorted(reached))}")
    print(f"BDOA: {result.cost:g}")
    print(f"Plain greedy: {greedy(campaign).cost:g}")
    print(f"Optimum, by HiGHS: {highs(campaign).cost:g}")
    print(f"All channels: {campaign.costs.sum():g}")


if __name__ == "__main__":
    main()
