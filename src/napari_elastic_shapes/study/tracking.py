"""The part of `Study`'s public face that is about time."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ..io.finding import PathLike
from ..motion.edge import VELOCITY, EdgeMotion
from ..motion.lags import USUAL_MAX_LAG, LagCorrelation, lag_correlation
from ..notes import warn_of
from ..outlines.tracks import Track
from ..progress import ProgressOption, reporting
from ..public import public
from .core import Core, Ids
from .derived import track_tables
from .derived.motion import Moved, Tracked, require_tracks
from .edits import conditions, filling, tracks
from .model.origin import Filling, Input
from .model.timing import interval_of, timing_notes
from .storage import track_export


class Tracking(Core):
    @public
    def link(
        self,
        *,
        max_gap: int | None = None,
        max_distance: float | None = None,
        divisions: bool | None = None,
        progress: ProgressOption = None,
    ) -> None:
        """Find each cell's `track` and `parent`, in place of any it has. No label changes.

        Parameters
        ----------
        max_gap : int, optional
            For how many frames a cell may be missing, and still continue its track. At first 2.
        max_distance : float, optional
            How far a cell may move from one frame to the next. At first it is found.
        divisions : bool, optional
            Whether cells can divide. At first they can. The study remembers all three settings.
        {progress}
        """
        given = {"max_gap": max_gap, "max_distance": max_distance, "divisions": divisions}
        self._configure({name: value for name, value in given.items() if value is not None})
        job = tracks.linking_job(self._now(), tracks.compared_movies(self._document))
        with reporting(progress) as report:
            self._do(job(report)())

    def read_tracks(self, path: PathLike, *, encoding: str | None = None) -> None:
        """Take the tracks from a tracker's file, in place of any that the cells have.

        It is a table with the columns `frame`, `label`, `track` and perhaps `parent` and `file`;
        the Cell Tracking Challenge's list; or TrackMate's XML, whose spots lie in the cells.
        """
        rule = Filling("tracks", table=Input.of(path).path, encoding=encoding)
        self._do(conditions.fill(self._now(), rule))

    def join_tracks(self, ids: Ids) -> None:
        """Let the later of two cells continue the earlier one's track.

        Of three cells, the two later ones become the daughters of the first.
        """
        self._do(tracks.join(self._document, self._keys(ids)))

    def break_track(self, id: str | int) -> None:
        """Begin a new track at this cell. If a track begins there already, it loses its parent."""
        self._do(tracks.break_before(self._document, self._compared_key(id)))

    @property
    def intervals(self) -> dict[str, float | None]:
        """For each time-lapse, the seconds from one frame to the next, if they are known."""
        return {movie.name: interval_of(movie.sources) for movie in self._now().lineage.movies}

    def set_interval(self, interval: float | str | None, source: str | None = None) -> None:
        """Give the time between frames, in seconds or as text such as "5 min".

        It is for the time-lapses whose files state none, or for all if all state one. With a
        `source`, it is for that one's time-lapse. None brings back the files' own.
        """
        self._do(tracks.set_interval(self._now(), interval, source))

    def fill_between(self, first: str | int, last: str | int) -> list[str]:
        """Supply a cell's outlines between two frames or slices. Returns the new outlines' ids.

        Outlines that the cell has between the two are replaced, unless they were kept or corrected.
        Other cells keep all their pixels. The new outlines are `filled` in every table.
        """
        keys = [self._compared_key(first), self._compared_key(last)]
        step, made = filling.fill_between(self._document, keys)
        self._do(step)
        return self._ids_of(made)

    def fill_gaps(self, *, progress: ProgressOption = None) -> list[str]:
        """Fill every frame or slice that a track skips, as `fill_between` does, in one step."""
        require_tracks(self._now())
        with reporting(progress) as report:
            step, made = filling.fill_gaps(self._document, report)
        self._do(step)
        return self._ids_of(made)

    def export_tracks(
        self, folder: PathLike, *, force: bool = False, progress: ProgressOption = None
    ) -> None:
        """Write the tracks in the Cell Tracking Challenge's format, without excluded cells."""
        job = track_export.export_job(self._now(), Path(folder).expanduser(), force)
        with reporting(progress) as report:
            warn_of(job(report))

    @property
    def tracks(self) -> pd.DataFrame:
        """A row a track: its duration, speed, persistence and growth, and how its edge moves.

        It also has its cells' conditions and the mean of each measure. Excluded cells are left out.
        """
        return self._tracks(None, None)

    @public
    def measure_tracks(
        self, *, workers: int | None = None, progress: ProgressOption = None
    ) -> pd.DataFrame:
        """Measure all tracks.

        Parameters
        ----------
        {workers}
        {progress}

        Returns
        -------
        pandas.DataFrame
            As `tracks`.
        """
        return self._tracks(workers, progress)

    def _tracks(self, workers: int | None, progress: ProgressOption) -> pd.DataFrame:
        warn_of(timing_notes(require_tracks(self._now())), stacklevel=3)
        inputs = Tracked.of(self._document)
        with reporting(progress) as report:
            travels = self.computed(inputs, workers, report).value
            cells = track_tables.measured_cells(self._document, self.further(report))
        return track_tables.tracks_table_of(self._document, inputs, cells)(travels)

    def time_course(self, measure: str, group: str | None = None) -> pd.DataFrame:
        """Any measure's mean at each time, with its 95% interval, for each group or for "all".

        The interval is over the cells of that time or, if the study names them, the replicates.
        """
        warn_of(timing_notes(tracks.compared_movies(self._now())))
        cells = track_tables.measured_cells(self._document, self.further())
        return track_tables.time_course(self._document, cells, measure, group or "")

    @public
    def edge_motion(self, id: str | int, *, progress: ProgressOption = None) -> EdgeMotion:
        """Follow the edge of one cell through its whole track.

        The settings `matching`, `depth` and `edge_width` are the study's: see `configure`.

        Parameters
        ----------
        id : str
            The cell, in any of its frames.
        {progress}

        Returns
        -------
        EdgeMotion
            As from `edge_motion`, in the study's units of length and time.
        """
        inputs = Moved.of_cell(self._document, self._compared_key(id))
        with reporting(progress) as report:
            (motion,) = self._results.job(inputs)(report).value.values()
        warn_of(motion.notes, stacklevel=3)
        return motion

    def _edge_motions(self, progress: ProgressOption) -> Mapping[Track, EdgeMotion]:
        warn_of(timing_notes(require_tracks(self._now())), stacklevel=4)
        with reporting(progress) as report:
            return self.computed(Moved.of(self._document), None, report).value

    @public
    def lag_correlation(
        self,
        first: str = VELOCITY,
        second: str | None = None,
        max_lag: int = USUAL_MAX_LAG,
        *,
        ids: Ids | None = None,
        progress: ProgressOption = None,
    ) -> LagCorrelation:
        """Say whether the edge's motion or a signal comes first, over all tracks.

        Parameters
        ----------
        first, second : str, optional
            "velocity", "curvature" or a channel. By default, the velocity and the first channel.
        max_lag : int, optional
            The longest lag to try, in frames.
        ids : list of str, optional
            Take only the tracks of these cells, such as those of one condition.
        {progress}

        Returns
        -------
        LagCorrelation
            As from `lag_correlation`.
        """
        motions = self._edge_motions(progress)
        if ids is not None:
            chosen = set(map(self._document.lineage.track_of, self._keys(ids)))
            motions = {track: motion for track, motion in motions.items() if track in chosen}
        return lag_correlation(motions.values(), first, second, max_lag)
