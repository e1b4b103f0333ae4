from sadzba.inputs.decisions import DecisionFile as DecisionFile
from sadzba.inputs.decisions import read_shipped_decisions

shipped = read_shipped_decisions
