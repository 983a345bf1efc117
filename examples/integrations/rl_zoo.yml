BDOARepairs-v0: &settings
  policy: MlpPolicy
  n_timesteps: 512
  n_envs: 2
  n_steps: 128
  normalize: true

BDOAPlus-v1: *settings
BDOA-v0: *settings
