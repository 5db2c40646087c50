search = executable(
  'search',
  'checks.c',
  'draw-machine.c',
  'draw-troubles.c',
  'main.c',
  'play.c',
  'story.c',
  'truth.c',
  'verdict.c',
  dependencies: machine_dep,
)

# Under the sanitizers a sample must do; ./dev test-long runs all the seeds in an optimized build.
test(
  'search',
  search,
  args: ['--seeds', get_option('b_sanitize') == 'none' ? '1000' : '40'],
  suite: 'scenario',
  timeout: 900,
)
