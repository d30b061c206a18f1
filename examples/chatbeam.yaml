# chatbeam run chat.log --config examples/chatbeam.yaml
# Named chatbeam.yaml in the working folder, it is read without the flag. Paths start from this file.

pipeline: analyze
window: 1m
profanity: mark

# Single quotes keep a regex's backslashes.
phrases:
  - { name: hype, regex: 'le+ts ?go+', logMessage: true }
  - { name: bet, regex: '^!bet \d+', channel: otter }

topics:
  - { name: speedrun, keywords: [speedrun, world record] }

alerts:
  - { name: viral, groupBy: [hashtag], length: 60, slide: 60, count: 100 }
  - { name: spam, groupBy: [channel, text], length: 30, slide: 5, count: 20 }
  - name: launch
    filter: { hashtag: [rocket, moon], mention: [nasa] }
    length: 300
    slide: 10
    count: 20

# With no input on the command line, these are read:
# channels: [otter, heron]
# inputs: [pubsub:projects/my-project/subscriptions/chat]

# out: [bigquery:my-project.chat]
# notify: [env:DISCORD_WEBHOOK]
