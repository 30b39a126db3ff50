"""A Hydra app of your own, which runs one study in each job."""

import hydra
from omegaconf import DictConfig

from sigmalab.harness import run


@hydra.main(config_path="conf", config_name="config", version_base="1.3")
def main(cfg: DictConfig) -> None:
    run(cfg, progress=False)


if __name__ == "__main__":
    main()
