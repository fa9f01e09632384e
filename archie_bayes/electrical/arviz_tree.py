"""A DataTree that ArviZ before version 1 also takes. Importing this loads ArviZ.

Those versions ask for an InferenceData, whose groups are Datasets and whose `groups` is a method.
This goes when the project needs ArviZ 1.
"""

from typing import Any

import xarray as xr

from archie_bayes.sampling.sampler import quiet

with quiet():
    import arviz as az

TAKES_TREES = not az.__version__.startswith("0.")


class TreeGroup(xr.Dataset):
    """A Dataset that answers a tree node's calls for its Dataset."""

    __slots__ = ()

    def to_dataset(self, inherit: bool = True) -> xr.Dataset:
        """Return a plain Dataset."""
        return xr.Dataset(self.data_vars, self.coords, self.attrs)

    ds = dataset = property(to_dataset)


class GroupPaths(tuple[str, ...]):
    """A DataTree's paths, which give the groups' names when called."""

    def __call__(self) -> list[str]:
        return [path.lstrip("/") for path in self if path != "/"]


class InferenceTree(xr.DataTree):
    """A DataTree with the part of InferenceData's interface that ArviZ's functions use."""

    @property
    def groups(self) -> GroupPaths:
        """The groups' paths, which can also be called, as InferenceData's method is."""
        return GroupPaths(super().groups)

    def __getitem__(self, key: Any) -> Any:
        node = super().__getitem__(key)
        if isinstance(node, xr.DataTree) and node.parent is self:
            return TreeGroup(node.data_vars, node.coords, node.attrs)
        return node

    def __getattr__(self, name: str) -> Any:
        is_group = not name.startswith("_") and name in self.children
        return self[name] if is_group else super().__getattr__(name)


if not TAKES_TREES:
    az.InferenceData.register(InferenceTree)


def for_arviz(tree: xr.DataTree) -> xr.DataTree:
    """Return a tree of the same arrays that the installed ArviZ takes."""
    return tree if TAKES_TREES else InferenceTree(children=tree.children)
