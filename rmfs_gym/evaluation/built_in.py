"""The policies that come with the package, and where each is made."""

BUILT_IN = {
    "random": "rmfs_gym.baselines.rules:Random",
    "fifo": "rmfs_gym.baselines.rules:Fifo",
    "nearest": "rmfs_gym.baselines.rules:Nearest",
    "paper": "rmfs_gym.baselines.rules:Paper",
    "ssia": "rmfs_gym.baselines.ssia:Ssia",
    "lookahead": "rmfs_gym.baselines.lookahead:Lookahead",
    "regret": "rmfs_gym.baselines.regret:Regret",
    "regret-replan": "rmfs_gym.baselines.regret:RegretReplan",
    "lkh": "rmfs_gym.baselines.reoptimise:Lkh",
    "pyvrp": "rmfs_gym.baselines.reoptimise:PyVrp",
    "qin": "rmfs_gym.baselines.qin:Qin",
    "memetic": "rmfs_gym.baselines.memetic:Memetic",
    "ppo": "rmfs_gym.agents.trained:ppo",
    "learned": "rmfs_gym.agents.trained:learned",
    "integrated": "rmfs_gym.agents.trained:integrated",
    "ppo-v0": "rmfs_gym.agents.trained:ppo_v0",
    "learned-v0": "rmfs_gym.agents.trained:learned_v0",
    "integrated-v0": "rmfs_gym.agents.trained:integrated_v0",
}
