BDOA-v0:
  policy: MlpPolicy
  n_timesteps: 1024
  n_envs: 2
  n_steps: 128
  normalize: true
