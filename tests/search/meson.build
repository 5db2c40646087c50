search = executable(
  'search',
  'check-removable.c',
  'checks.c',
  'draw-advice.c',
  'draw-learning.c',
  'check-pins.c',
  'draw-pins.c',
  'draw-machine.c',
  'draw-more-models.c',
  'draw-portable.c',
  'draw-troubles.c',
  'line.c',
  'main.c',
  'play.c',
  'records.c',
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

# The first two catch a hung gauge that is not counted down, and the others a loss of contact that never adds up.
foreach seed : ['16975', '25390', '19548', '21915']
  test('search-' + seed, search, args: ['--first', seed, '--seeds', '1'], suite: 'scenario')
endforeach
