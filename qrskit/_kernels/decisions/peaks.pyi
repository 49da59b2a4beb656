from qrskit._kernels.decisions.levels import LevelRule

class PeakRule(LevelRule):
    refines: bool

class PanTompkinsRule(PeakRule): ...
class HamiltonRule(PeakRule): ...
