"""The neighbours that a search has found so far, and which pairs to try next."""

from typing import Any

import numpy as np

ROWS_AT_ONCE = 2048


def _ranks(rows: np.ndarray) -> np.ndarray:
    """Each entry's position among those of its row, where `rows` is sorted."""
    return np.arange(len(rows)) - np.searchsorted(rows, rows)


def as_pairs(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A table of each outline's partners, as flat arrays of outlines and of partners."""
    count, width = table.shape
    return np.repeat(np.arange(count), width), table.ravel()


class Graph:
    """Each outline's nearest so far, and which pairs have been measured."""

    def __init__(self, count: int, width: int) -> None:
        self.indices = np.tile(np.arange(count)[:, None], width)  # itself, until one is found
        self.distances = np.full((count, width), np.inf)
        self.measured = np.empty(0, np.int64)  # sorted codes

    def codes(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """One number for each pair, whichever way round it is given."""
        lower = np.minimum(rows, columns).astype(np.int64)
        return lower * len(self.indices) + np.maximum(rows, columns)

    def is_new(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        codes = self.codes(rows, columns)
        places = np.minimum(np.searchsorted(self.measured, codes), len(self.measured) - 1)
        return (rows != columns) & (self.measured[places] != codes)

    def add(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
        """Take in newly measured pairs."""
        codes, distinct = np.unique(self.codes(rows, columns), return_index=True)
        distinct = distinct[rows[distinct] != columns[distinct]]
        self.measured = np.sort(np.append(self.measured, codes), kind="stable")

        # Each outline of a pair may be a neighbour of the other.
        new_rows = np.append(rows[distinct], columns[distinct])
        new_columns = np.append(columns[distinct], rows[distinct])
        new_values = np.tile(values[distinct], 2)
        closer = new_values < self.distances[new_rows, -1]

        old_rows, old_columns = as_pairs(self.indices)
        rows = np.append(old_rows, new_rows[closer])
        columns = np.append(old_columns, new_columns[closer])
        values = np.append(self.distances, new_values[closer])
        count, width = self.indices.shape
        order = np.lexsort([columns, values, rows])
        best = order[_ranks(rows[order]) < width]
        self.indices = columns[best].reshape(count, width)
        self.distances = values[best].reshape(count, width)

    def candidates(self, suggested: np.ndarray, each: int) -> np.ndarray:
        """Codes of pairs to measure next: `each` by mutual neighbours, and some as suggested."""
        links = self._links()
        codes = []
        for start in range(0, len(self.indices), ROWS_AT_ONCE):
            block = slice(start, start + ROWS_AT_ONCE)
            votes = (links[block] @ links).tocoo()
            order = np.lexsort([-votes.data, votes.row])
            codes.append(self._first_new(votes.row[order] + start, votes.col[order], each))
            rows, columns = as_pairs(suggested[block])
            codes.append(self._first_new(rows + start, columns, each // 2))
        return np.unique(np.concatenate(codes))

    def _links(self) -> Any:
        """A sparse matrix of weights to each outline's neighbours, and halved ones back."""
        from scipy.sparse import csr_array

        count, width = self.indices.shape
        rows, columns = as_pairs(self.indices)
        weights = np.tile(1 / (3 + np.arange(width)), count)
        # A smooth shape is a neighbour of thousands, so it links back only to the closest.
        order = np.lexsort([self.distances.ravel(), columns])
        back = order[_ranks(columns[order]) < width]
        sources = np.append(rows, columns[back])
        targets = np.append(columns, rows[back])
        weights = np.append(weights, weights[back] / 2)
        return csr_array((weights, (sources, targets)), shape=(count, count))

    def _first_new(self, rows: np.ndarray, columns: np.ndarray, most: int) -> np.ndarray:
        """Codes of each row's first `most` pairs that have not been measured."""
        new = self.is_new(rows, columns)
        return self.codes(rows[new], columns[new])[_ranks(rows[new]) < most]
