"""A regression test of your own. Record with record.grc, then run pytest in the same folder.

After a change that is meant to alter the results, store them anew: AMPCTLS_UPDATE=1 pytest
"""

from ampctls_gr.testing import assert_replay_matches


def test_the_tone_is_where_it_was():
    assert_replay_matches("tones.sigmf-meta", "tones.jsonl", frequency=0.01)
