"""Storing an evaluation in the form of a sweep's folder, from which reports are made."""

import json
import uuid
from pathlib import Path

from bikeshare_env.baselines.evaluation.compare import Evaluation
from bikeshare_env.baselines.sweep import episodes_csv
from bikeshare_env.baselines.sweep.entrant import Entrant
from bikeshare_env.baselines.sweep.grid import Cell
from bikeshare_env.baselines.sweep.store import Store
from bikeshare_env.errors import InputError
from bikeshare_env.files import locked, write_text

SUMMARY = "evaluation.json"


def check_folder(folder: Path) -> None:
    """Refuse to write over anything but an earlier evaluation."""
    if blocking := next((path for path in (folder, *folder.parents) if path.is_file()), None):
        raise InputError(f"{blocking} is a file, and a report needs a folder")
    if (folder / episodes_csv.FILE_NAME).exists() and not (folder / SUMMARY).exists():
        raise InputError(f"{folder} holds a sweep's results: choose another folder")


def save_evaluation(evaluation: Evaluation, folder: Path) -> None:
    check_folder(folder)
    scenario, store, rows, labels = evaluation.scenario, Store(folder), [], list[str]()
    with locked(folder):
        store.save_city(scenario.city)
        for result in evaluation.results:
            labels.append(result.policy)
            repeats = labels.count(result.policy)  # Two agents may have one name.
            entrant = Entrant(result.policy + (f" ({repeats})" if repeats > 1 else ""), {})
            for episode in result.episodes:
                key = uuid.uuid4().hex[:16]  # No sweep may take these for its own.
                cell = Cell(key, scenario.to_dict(), evaluation.burn_in, entrant, episode.seed)
                store.save_episode(key, episode)
                row = episodes_csv.pending_row(cell, scenario.city)
                rows.append(row | episodes_csv.results(episode))
        write_text(folder / SUMMARY, json.dumps(evaluation.to_dict(), indent=2) + "\n")
        episodes_csv.write_episodes(rows, folder)
