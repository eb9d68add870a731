"""Simulation tools' own formats. Each has a file, which knows it by its signature and says what its columns are."""

from rands_fast.data.proposer.tools import jaamsim, mesa, netlogo, omnet, omnet_ide, simopt
from rands_fast.data.reading import Known
from rands_fast.data.sheet import Sheet

_TOOLS = {
    "NetLogo": netlogo,
    "Mesa": mesa,
    "JaamSim": jaamsim,
    "SimOpt": simopt,
    "OMNeT++": omnet,
    "OMNeT++ IDE": omnet_ide,
}


def recognise(sheet: Sheet) -> Known | None:
    for name, tool in _TOOLS.items():
        if known := tool.recognise(sheet):
            sheet.remarks.append(f"read as {name} output")
            return known
    return None
