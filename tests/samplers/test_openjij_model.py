"""The model that we hand to OpenJij is the one that its own conversion makes."""

import numpy as np
import openjij

from mbqp_teach.samplers import annealers


def test_our_couplings_and_fields_are_openjijs():
    rng = np.random.default_rng(0)
    Q = rng.normal(size=(12, 12)) * (rng.random((12, 12)) < 0.3)
    Q += Q.T
    terms = {(i, j): Q[i, j] for i in range(12) for j in range(12)}
    graph, _ = openjij.BinaryQuadraticModel.from_qubo(terms, sparse=True).get_cxxjij_ising_graph()
    ours = openjij.cxxjij.graph.CSRSparse(annealers._ising(Q))
    assert np.allclose(ours.get_interactions().toarray(), graph.get_interactions().toarray())
