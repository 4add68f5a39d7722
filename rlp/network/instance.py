"""The data of a network problem, with the thesis's symbols beside our names."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from rlp.core.errors import InputError, check_size, refuse, shorten, some
from rlp.core.fields import Field, choice
from rlp.core.instance import MOST_ENTRIES, Array, BaseInstance
from rlp.core.problem import Schema
from rlp.io.tables import COORDINATES, ID, Input
from rlp.network.paths import Paths

SITE_COLUMNS = (Field("fixed_cost"), Field("capacity", required=False, blank=np.inf))
DEMAND, LENGTH = Field("demand"), Field("length")
PARAMETERS = (
    Field("max_sites", "the most sites to open", "whole", low=1),
    choice("worst_case", "each site's own worst scenario, or one for all", "per_site", "joint"),
)
SCHEMA = Schema(
    tables={
        "sites": (ID, *COORDINATES, *SITE_COLUMNS),
        "customers": (ID, *COORDINATES, DEMAND),
        "links": (ID, Field("from", kind="text"), Field("to", kind="text"), LENGTH),
        "failures": (
            Field("scenario", kind="text"),
            Field("kind", kind="text", choices=("link", "site")),
            ID,
        ),
    },
    parameters=PARAMETERS,
)
NO_FAILURE = "none"  # the one scenario of an instance without failure sets
NO_PLAN = "no choice of at most max_sites sites can serve every customer in every scenario"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance(BaseInstance):
    problem: ClassVar[str] = "network"
    fixed_cost: Array  # f_j
    capacity: Array  # Q_j
    demand: Array  # D_i
    nodes: tuple[str, ...]  # sites and customers are nodes, by their ids
    links: tuple[str, ...]
    tail: Array  # a link leads from this node
    head: Array  # to this one
    length: Array
    scenarios: tuple[str, ...]  # the failure sets F
    link_fails: Array  # [scenario, link]
    site_fails: Array  # [scenario, site]
    max_sites: int  # p
    worst_case: str = "per_site"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_arrays(SITE_COLUMNS, len(self.sites))
        self._check_arrays([DEMAND], len(self.customers))
        self._check_arrays([LENGTH], len(self.links))
        self._check_parameters(PARAMETERS)
        shapes = [(len(self.scenarios), len(ids)) for ids in (self.links, self.sites)]
        if not self.scenarios or [self.link_fails.shape, self.site_fails.shape] != shapes:
            raise InputError("link_fails and site_fails need one row for each scenario")

    @cached_property
    def site_node(self) -> Array:
        return self._node_numbers(self.sites)

    @cached_property
    def customer_node(self) -> Array:
        return self._node_numbers(self.customers)

    @cached_property
    def shortest(self) -> list[Paths]:
        """For each scenario. A path may cross a failed site."""
        return [self.paths(~fails, self.site_node) for fails in self.link_fails]

    @cached_property
    def distance(self) -> Array:
        """[scenario, site, customer]; infinite if the site has failed or is out of reach."""
        lengths = np.array([paths.distance[:, self.customer_node] for paths in self.shortest])
        return np.where(self.site_fails[:, :, None], np.inf, lengths)

    @cached_property
    def can_serve(self) -> Array:
        """[scenario, site, customer]. A customer without demand needs no path."""
        return np.isfinite(self.distance) & (self.demand > 0)

    @cached_property
    def arc_cost(self) -> Array:
        """[scenario, site, customer]: of carrying the whole demand, where that can be done."""
        return np.where(self.can_serve, self.distance, 0) * self.demand

    def paths(self, usable: Array, targets: Array) -> Paths:
        return Paths(len(self.nodes), self.tail, self.head, self.length, usable, targets)

    def _node_numbers(self, ids: tuple[str, ...]) -> Array:
        number = {id: k for k, id in enumerate(self.nodes)}
        return np.array([number[id] for id in ids])


def build(data: Input) -> Instance:
    sites, links, failures = (data.tables[name] for name in ("sites", "links", "failures"))
    nodes = tuple(
        dict.fromkeys([*links.columns["from"], *links.columns["to"], *data.ids("customers")])
    )
    sites.look_up("id", nodes, "link begins or ends at node")

    scenarios = tuple(dict.fromkeys(failures.columns["scenario"])) or (NO_FAILURE,)
    entries = len(scenarios) * (len(data.ids("sites")) * len(nodes) + len(data.ids("links")))
    check_size(links.sheet.label, "scenarios × (sites × nodes + links)", entries, MOST_ENTRIES)
    scenario = failures.look_up("scenario", scenarios, "scenario")
    place = {
        kind: {id: k for k, id in enumerate(data.ids(f"{kind}s"))} for kind in ("link", "site")
    }
    fails = {kind: np.zeros((len(scenarios), len(ids)), dtype=bool) for kind, ids in place.items()}
    mistakes = []
    for row, (kind, id) in enumerate(
        zip(failures.columns["kind"], data.ids("failures"), strict=True)
    ):
        if id in place[kind]:
            fails[kind][scenario[row], place[kind][id]] = True
        else:
            mistakes.append(f"{failures.where(row, 'id')}: no {kind} {id!r}")
    refuse(mistakes)
    return Instance(
        **data.common(),
        **sites.arrays(SITE_COLUMNS),
        **data.tables["customers"].arrays([DEMAND]),
        **links.arrays([LENGTH]),
        nodes=nodes,
        links=data.ids("links"),
        tail=links.look_up("from", nodes, "node"),
        head=links.look_up("to", nodes, "node"),
        scenarios=scenarios,
        link_fails=fails["link"],
        site_fails=fails["site"],
    )


def obstacle(instance: Instance) -> str | None:
    """Why no plan can exist, if that is plain without solving."""
    cut_off = ~instance.can_serve.any(axis=1) & (instance.demand > 0)
    reasons = [
        f"in scenario {scenario!r}, no working site can be reached from customer "
        f"{some(np.array(instance.customers)[lost])}"
        for scenario, lost in zip(instance.scenarios, cut_off, strict=True)
        if lost.any()
    ]
    if reasons:
        return "; ".join(shorten(reasons))
    for scenario, failed in zip(instance.scenarios, instance.site_fails, strict=True):
        largest = np.sort(instance.capacity[~failed])[::-1][: instance.max_sites]
        if largest.sum() < instance.demand.sum() * (1 - 1e-9):
            return (
                f"too little capacity: in scenario {scenario!r}, the largest {len(largest)} "
                f"working sites hold {largest.sum():g}, and demand is {instance.demand.sum():g}"
            )
    return None
