"""What Wireshark reads in the captures of each standard."""

import io
import shutil
import subprocess
from dataclasses import replace

import pandas as pd
import pytest

import relaylab
from phy.airtime import STANDARDS
from relaylab.formats import pcap
from tests.scenarios import cell, layout

pytestmark = pytest.mark.skipif(not shutil.which("tshark"), reason="needs Wireshark's tshark")

FIELDS = {
    "subtype": "wlan.fc.type_subtype",
    "phy": "wlan_radio.phy",
    "mbps": "wlan_radio.data_rate",
    "megahertz": "radiotap.channel.freq",
    "cck": "radiotap.channel.flags.cck",
    "sequence": "wlan.seq",
    "window": "wlan.fixed.ssc.sequence",
    "bitmap": "wlan.ba.bm",
    "malformed": "_ws.malformed",
}
QOS_DATA = "0x0028"


def dissected(file):
    command = ["tshark", "-n", "-r", file, "-Tfields", *(f"-e{field}" for field in FIELDS.values())]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    frames = pd.read_csv(io.StringIO(text), sep="\t", names=list(FIELDS), dtype={"bitmap": str, "subtype": str})
    assert frames["malformed"].isna().all()
    return frames


def captured(result, folder):
    relaylab.save(result, folder)
    frames = dissected(folder / "trace.pcap")
    assert len(frames) == len(result.trace)
    return frames


@pytest.fixture(scope="module")
def lossy():
    """Hidden senders on an error curve, so that some MPDUs and some whole aggregates are lost."""
    radio = {"preset": "802.11n", "reception": "error_curve", "reference_loss_db": 40}
    case = layout({"u0": -26, "g": 0, "u1": 30}, ["u0 g", "u1 g"], radio, duration_s=0.5, trace=True)
    return relaylab.simulate(case, baseline=False)


@pytest.mark.parametrize(("standard", "phy"), [("802.11n", 7), ("802.11ac", 8), ("802.11ax", 11)])
def test_every_mcs_shows_its_standard_and_its_rate(lossy, tmp_path, standard, phy):
    rates_bps = STANDARDS[standard].rates_bps
    trace = lossy.trace[lossy.trace["kind"] == "DATA"].head(len(rates_bps)).assign(rate_bps=rates_bps)
    pcap.write_pcap(trace, lossy.layout.nodes, 5.18e9, tmp_path / "rates.pcap", standard)
    frames = dissected(tmp_path / "rates.pcap")
    assert set(frames["phy"]) == {phy}
    assert set(frames["subtype"]) == {QOS_DATA}
    assert (frames["mbps"] * 1e6).tolist() == pytest.approx(rates_bps, abs=0.11e6)  # Wireshark keeps one decimal


def test_block_acks_show_their_windows(lossy, tmp_path):
    frames = captured(lossy, tmp_path / "run")
    trace = lossy.trace
    is_data, is_request, is_reply = (trace["kind"] == kind for kind in ("DATA", "BLOCK_ACK_REQUEST", "BLOCK_ACK"))
    assert set(frames.loc[is_data, "phy"]) == {7}
    assert frames.loc[is_data, "sequence"].tolist() == trace.loc[is_data, "sequence"].tolist()
    for rows in (is_request, is_reply):
        assert trace.loc[rows, "sequence"].nunique() > 1
        assert frames.loc[rows, "window"].tolist() == trace.loc[rows, "sequence"].tolist()
    bitmaps = [int.from_bytes(bytes.fromhex(text), "little") for text in frames.loc[is_reply, "bitmap"]]
    assert bitmaps == trace.loc[is_reply, "bitmap"].tolist()
    assert any(bitmap & (bitmap + 1) for bitmap in bitmaps), "some bitmap has a gap"


def test_full_bitmaps_survive_being_stored(tmp_path):
    radio = {"preset": "802.11ax", "reference_loss_db": 40}
    case = cell(1, radio=radio, payload_bytes=500, duration_s=0.02, trace=True)
    frames = captured(relaylab.simulate(case), tmp_path / "first")
    assert "f" * 16 in set(frames["bitmap"])
    relaylab.save(relaylab.load_result(tmp_path / "first"), tmp_path / "second")
    assert (tmp_path / "second/trace.pcap").read_bytes() == (tmp_path / "first/trace.pcap").read_bytes()


def test_a_trace_without_numbering_is_still_saved(lossy, tmp_path):
    frames = captured(replace(lossy, trace=lossy.trace.drop(columns=["mpdus", "sequence", "bitmap"])), tmp_path)
    assert set(frames["bitmap"].dropna()) == {"f" * 16}


def test_802_11b_is_cck_at_2_4_ghz_and_a_retry_keeps_its_number(tmp_path):
    result = relaylab.simulate(cell(6, standard="802.11b", duration_s=0.3, trace=True), baseline=False)
    frames = captured(result, tmp_path)
    assert set(zip(frames["phy"], frames["megahertz"], frames["cck"].astype(bool), strict=True)) == {(4, 2437, True)}
    data = result.trace[result.trace["kind"] == "DATA"]
    assert data["retry"].any()
    first_attempts_so_far = (~data["retry"]).groupby(data["from"]).cumsum()
    assert frames.loc[data.index, "sequence"].tolist() == (first_attempts_so_far - 1).tolist()
