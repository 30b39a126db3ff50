from pathlib import Path


def test_the_command_draws_the_runs_and_suggests_a_cut(cli):
    done = cli("warmup process=mm1 process.mm1.start=empty n=500 reps=30 --scale sqrt --out pictures --format png")
    assert done.status == 0
    assert "MSER-5" in done.out
    assert Path("pictures/warmup.png").exists()
