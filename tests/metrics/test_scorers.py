import pickle

from qrskit import metrics


def test_a_pickled_scorer_names_no_private_module():
    scorer = metrics.make_scorer("ppv", window=0.1, start=300)
    data = pickle.dumps(scorer)
    assert b"._" not in data
    assert pickle.loads(data) == scorer
