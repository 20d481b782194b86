import subprocess
import sys
from pathlib import Path

import numpy as np

import rbfp
import rbfp.flows
from rbfp.evaluation.errors import pressure_error, velocity_error

ROOT = Path(__file__).parents[1]


def measure(flow, count, noise=0.0, seed=0):
    """The truth, and the velocity with the paper's noise."""
    rng = np.random.default_rng(seed)
    truth = flow.sample(count, rng)
    return truth, noisy(truth.velocity, noise, rng)


def noisy(values, noise, rng):
    return values * (1 + noise * rng.uniform(-1, 1, values.shape))


def fit(flow, points, velocity, **options):
    return rbfp.reconstruct(points, velocity, **{"density": flow.density, "viscosity": flow.viscosity, **options})


def errors(field, truth):
    """E_U, and E_P or, without taps, E_P°."""
    centred = "tap" not in field.diagnostics.pressure_reference
    return (
        velocity_error(field.velocity(truth.points), truth.velocity),
        pressure_error(field.pressure(truth.points), truth.pressure, centred),
    )


def grid(*axes):
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))


def difference(function, points, step=1e-5):
    """Central differences, with the direction as a last axis."""
    shifts = step * np.eye(points.shape[1])
    return np.stack([(function(points + s) - function(points - s)) / (2 * step) for s in shifts], axis=-1)


def snakemake(folder, *options, cores=2, check=True):
    command = [sys.executable, "-m", "snakemake", "--cores", str(cores), "--scheduler", "greedy", *options]
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert (done.returncode == 0) == check, done.stdout[-3000:]
    return done.stdout


class Kovasznay(rbfp.flows.Flow):
    """An exact solution of the Navier–Stokes equations in which inertia and friction both matter."""

    def __init__(self, viscosity=0.1):
        super().__init__(density=1.0, viscosity=viscosity)
        self.rate = 0.5 / viscosity - np.sqrt(0.25 / viscosity**2 + 4 * np.pi**2)

    def bounds(self):
        return [-0.2, 0.0], [0.8, 1.0]

    def velocity(self, points):
        decay, phase = np.exp(self.rate * points[:, 0]), 2 * np.pi * points[:, 1]
        return np.column_stack([1 - decay * np.cos(phase), self.rate / (2 * np.pi) * decay * np.sin(phase)])

    def pressure(self, points):
        return -np.exp(2 * self.rate * points[:, 0]) / 2

    def boundaries(self):
        corner = np.array([[0.8, 1.0]])
        return [rbfp.Opening(*rbfp.flows.box(*self.bounds(), 30)), rbfp.Taps(corner, self.pressure(corner))]
