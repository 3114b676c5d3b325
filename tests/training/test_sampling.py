import numpy as np
import pandas as pd
import pytest
import yaml
from checkout import ROOT
from scipy import stats

from roughcal import InputError
from roughcal.models import MODELS
from roughcal.models.mbergomi.model import MBERGOMI
from roughcal.paper.liquidity import Density
from roughcal.surrogate.domain import Domain
from roughcal.training import split
from roughcal.training.labels import label
from roughcal.training.sampling import sample_shard

MODEL = MODELS["rbergomi"]
SETTINGS = {
    "shard_size": 20_000,
    "path_set_size": 20,
    "smile_size": 5,
    "split": {"train": 18, "validation": 1, "test": 1},
}


@pytest.fixture(scope="module")
def density():
    rng = np.random.default_rng(0)
    maturity = rng.uniform(0.02, 1, 200)
    k = -0.3 * maturity + rng.normal(0, 0.05, 200)
    points = pd.DataFrame({"maturity": maturity, "log_moneyness": k, "weight": 1 / maturity})
    return Density(points, {"maturity": (0.01, 1), "log_moneyness": (-0.6, 0.2)})


def test_nested_draws_keep_the_marginals(density):
    rows = sample_shard(MODEL, density, SETTINGS, 0, 1)
    assert (rows.groupby("path_set")["H"].nunique() == 1).all()
    independent = rows.groupby("path_set").first()
    fine = np.linspace(0, 1, 20_001)
    for name, prior in MODEL.prior.items():
        assert stats.ks_2samp(independent[name], prior.quantile(fine)).pvalue > 1e-3
    k, maturity = density.sample(np.random.default_rng(2), 20_000)
    ratio = independent["log_moneyness"] / independent["maturity"]
    assert stats.ks_2samp(ratio, k / maturity).pvalue > 1e-3


def test_shards_are_seeded_and_split_by_path_set(density):
    first, again, second = (sample_shard(MODEL, density, SETTINGS, shard, 1) for shard in (0, 0, 1))
    assert first.equals(again)
    both = pd.concat([first, second])
    assert both["H"].nunique() == both["path_set"].nunique() == 2000
    assert (both.groupby("H")["part"].nunique() == 1).all()
    assert both["part"].value_counts(normalize=True).to_dict() == {
        "train": 0.9,
        "validation": 0.05,
        "test": 0.05,
    }


def test_the_broad_mix_stays_in_its_box_and_reaches_its_faces(density):
    shipped = yaml.safe_load((ROOT / "config/shipped.yaml").read_text())
    broad = shipped["models"]["rbergomi"]["labels"]["broad"]
    rows = sample_shard(MODEL, density, SETTINGS | {"broad": broad}, 0, 1)
    assert (rows["source"] != "paper").mean() == broad["share"]
    assert (rows["shape"].notna() == (rows["source"] == "curve")).all()
    for name in (*MODEL.parameters, "maturity"):
        assert [rows[name].min(), rows[name].max()] == pytest.approx(broad["box"][name])


def test_shards_past_a_count_fill_a_corner_and_leave_the_others_alone(density):
    box = {name: prior.bounds for name, prior in MODEL.prior.items()}
    box |= {"maturity": (0.01, 3), "log_moneyness": (-1, 1), "std_moneyness": (-5, 2)}
    broad = {"share": 0.5, "box": box}
    corner = {"after": 1000, "curve_share": 0.5, "box": {"rho": (-1, -0.9)}}
    plain, first, second = (
        sample_shard(MODEL, density, SETTINGS | {"shard_size": 1000, "broad": law}, shard, 1)
        for law, shard in [(broad, 0), *((broad | {"corner": corner}, shard) for shard in (0, 1))]
    )
    assert first.equals(plain)
    assert set(second["source"]) == {"corner"}
    assert second["rho"].max() <= -0.9 < first["rho"].max()
    assert second["shape"].notna().mean() == pytest.approx(0.5, abs=0.12)


def test_draws_keep_parameters_in_order_and_smiles_that_can_be_priced(density):
    box = {name: prior.bounds for name, prior in MBERGOMI.prior.items()} | {"eta2": (0, 10)}
    box |= {"maturity": (0.01, 3), "log_moneyness": (-1, 1), "std_moneyness": (-5, 2)}
    broad = {"share": 0.5, "box": box, "lowest_share": {"kappa": 0.3}}
    rows = sample_shard(MBERGOMI, density, SETTINGS | {"broad": broad}, 0, 1)
    assert (rows["eta2"] <= rows["eta"]).all()
    assert not np.any(list(MBERGOMI.unsupported(rows).values()))
    shared = rows.groupby("path_set")[["H", "kappa", "maturity", "eta", "eta2", "rho"]].nunique()
    assert shared.max().tolist() == [1, 1, 1, 4, 4, 20]
    rows = rows[rows["source"] == "broad"]
    assert (rows["kappa"] == 0).mean() == pytest.approx(0.3, abs=0.06)
    # Where nothing else is refused, the pair is uniform on its triangle, and so is their ratio.
    short = rows[(rows["H"] > 0.3) & (rows["maturity"] < 0.3)].drop_duplicates("eta")
    assert stats.kstest(short["eta2"] / short["eta"], "uniform").pvalue > 1e-3
    domain = Domain(MBERGOMI, box)
    columns = {name: rows[name].to_numpy()[:2].copy() for name in box if name in rows}
    columns["eta2"] = columns["eta"] * [1, 1.001]
    assert domain.reasons(columns).tolist() == ["", "eta2 is above eta"]


def test_failed_labels_are_counted_and_in_no_part(density):
    settings = {"shard_size": 200, "path_set_size": 1, "smile_size": 1, "split": SETTINGS["split"]}
    points = sample_shard(MODELS["heston"], density, settings, 0, 1)
    points.loc[[5, 6], "eta"] = -1.0
    labels = label(MODELS["heston"], points, {}, {}, 0)
    census = split.census(labels, split.split(labels))
    assert [census[part] for part in ("train", "validation", "test", "failed")] == [178, 10, 10, 2]
    assert list(census["reasons"].values()) == [2]
    with pytest.raises(InputError, match="two parts"):
        split.split(labels.assign(path_set=0))


@pytest.mark.parametrize(("tail", "end"), [((), 0.9998), ((0.05,), 0.9), ((0,), 1)])
def test_the_domain_leaves_out_the_rarest_curves(tail, end):
    train = pd.DataFrame({"shape_0": np.linspace(-1, 1, 101)})
    box = split.domain_box(MODEL, train, {}, {"box": {}}, 1, *tail)
    assert box["shape_0"] == pytest.approx((-end, end))


def test_each_shard_takes_the_last_corner_that_it_has_reached(density):
    box = {name: prior.bounds for name, prior in MODEL.prior.items()}
    box |= {"maturity": (0.1, 1), "log_moneyness": (-1, 1), "std_moneyness": (-5, 5)}
    corners = [
        {"after": 2000, "curve_draws": 8},
        {"after": 1000, "box": {"rho": (-1, -0.9)}},
    ]
    settings = {"shard_size": 1000, "path_set_size": 10, "smile_size": 5}
    settings |= {"split": {"train": 8, "validation": 1, "test": 1}}
    settings |= {"broad": {"share": 1, "curve_share": 1, "box": box, "corner": corners}}
    narrow, steep = (sample_shard(MODEL, density, settings, shard, 1) for shard in (1, 2))
    assert narrow["rho"].max() <= -0.9 < steep["rho"].max()
    spread = [np.median(np.stack(table["shape"]).std(axis=1)) for table in (narrow, steep)]
    assert spread[1] > 2 * spread[0]
