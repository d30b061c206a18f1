// Lines of chat and of replies to companies, which the public corpora lack. They are model-written and
// model-labelled, and quote nobody. A bar separates them.
export const OWN_LINES = {
  negative: `
this game is so boring|boring|zzz|play something else|skip this|skip|change the game already|turn it off|stop|just stop|please stop
stop talking|stop spamming|stop feeding|stop whining|make it stop|my ears|my eyes|rip ears|ears are bleeding|music is way too loud
you are so bad|ur bad|hes so bad at this|bad|terrible aim|he cant aim|cant hit anything|learn to play|get good|uninstall|just uninstall
how did you miss that|how do you lose that|what are you even doing|what is wrong with you|what is wrong with chat|why would you do that
why is he still playing this|why do people watch this|are you blind|are you dumb|are you serious right now|is he stupid|wtf is this|wtf was that
what a throw|they threw so hard|this team is a joke|worst draft ever|this team never wins|they lost again|another loss|we lost|its over|he is done
mods are useless|mods are asleep again|ban this guy|chat is unreadable|this chat is the worst|i hate this chat|shut up|nobody likes you|go outside
i hate this song|this song sucks|not this song again|same game every day|ads again|another ad|too many ads|stream keeps freezing|no sound again|stream is down again
i am so sad|im crying|that hurts|that was painful|hard to watch|i cant watch this|i feel sick|so tired of this|im out|im done with this stream|poor guy|poor dog
i miss the old streams|he never reads chat|he ignored my donation|wasted my money|waste of time|that was rude|so rude|not cool|not funny|not okay|not fair|not a fan
thats messed up|thats gross|disgusting|ugly|so ugly|you look terrible|fake|so fake|liar|cheater|he is cheating|stream sniper ruined it|sniper scum|coward|what a baby|cry more
idiot|what an idiot|dumb|so dumb|loser|get lost|you have no life|no skill|zero skill|no brain|trash player|garbage game|broken game|fix your game|fix your mic|fix the audio
this is wrong|wrong way again|that was a mistake|big mistake|fail|epic fail|he failed|embarrassing|shame|annoying|so annoying|scary|im scared|this is creepy|oh god no|god no|noooo
damn it|shit|fuck|fuck me|oh shit he lost it all|this is bullshit|that sucks|worse than yesterday|could not be worse|doesnt even try|you never learn|it wont load|it does not work
thanks for ruining my evening|thanks for the spoiler jerk|thanks a lot for wasting my day|thank you for leaving us outside in the rain|great another delay|oh great it broke again
i appreciate the apology but it does not fix anything|please fix this it has been a week|could you please answer the phone|been on the line for two hours
waited 3 hours and nobody came|45 minutes and counting|third time this month|my order never arrived|my bags are missing|you lost my package|you charged me twice|i want my money back
can someone please explain why i was charged again|why is my train late every day|why does nobody pick up|how hard is it to send an email|is anyone actually working today
i have called four times|i was told it would be fixed yesterday|no one at the desk|no updates for hours|we have been sitting here for an hour|missed my connection because of you
your website keeps logging me out|the app will not let me check in|cant get through to anyone|will be taking my business elsewhere|last time i book with you|do better
that link does not help|that is not what i asked|i already tried that twice|sorry is not enough|expected more from you|this is not how you treat customers|any chance of a reply this year
we have been on the runway for 90 minutes with no water and no explanation|i have been trying to reach someone since this morning and keep getting disconnected
it has been 5 days and i still have not heard back about my claim|second hour in this line and there is one person working the counter
your agent told me one thing and now i am being told another|how is it possible that you have no record of my booking|why do i have to pay for your mistake
the driver never showed up and now i am going to miss my meeting|i paid extra for this seat and you gave it to somebody else|sent three emails and got nothing back
the power has been out since last night and your line just rings|the service is down again and i cannot do my job|your site gives me an error every time i try to pay
we were rerouted twice and now have to sleep at the station|my suitcase came back with a wheel torn off|the box was empty when it got here|i was promised a call back that never came
can i get an actual human instead of a recording|you keep pushing the time back ten minutes at a time|so i have to wait until friday for something i paid to get today
a voucher does not make up for a whole day of my holiday|i will not be using you again|you need more people on the phones|nobody can tell me where my things are
hello, i am still without a working phone after two visits|good morning, my card was billed but the order has vanished|please tell me why we are still sitting at the gate
i was on the phone for 50 minutes and then got cut off|the queue has not moved in an hour|late again, as usual|three trips this month and not one left on time
this is the fourth time i have had to explain it|your system deleted my reservation|i tried that and it sent me back to the start|they closed the door in front of us and walked off`,
  neutral: `
hi|hello|hey|hey chat|yo|sup|hello everyone|morning|bye|cya|brb|back|im here|first|yes|yeah|yep|no|nah|ok|okay|k|maybe|true|same|what|why|who|how|huh|hmm|oh|wait|really|again|now
what game is this|what song is this|song name|what rank is he|whats the score|who won|who is winning|who is that|when does it start|how long has he been live|how old are you|where are you from
is this live|is this a rerun|is he playing solo|is this the new patch|are you streaming tomorrow|do you play on console|did he beat the boss|did i miss anything|what did i miss|what happened
can you play the next one|can i join|can you show your settings|will you try the new map|have you seen the trailer|what do you think of the update|which class is best for beginners
is the sequel any good|is it worth buying|do you like pizza|what is your favorite movie|whats the best build|does anyone know the name|why is he using that|how does that work|what does that mean
go left|go right|go back|behind you|look up|use the key|check the chest|pick up the gun|buy armor|take the sword|open the door|reload|heal|jump|run|push mid|play the next song|try the other door|save first
he killed the dragon|kill the boss first|he died at the bridge|two dead one left|shoot the barrel|the fight starts at nine|you need fire damage|the enemy is top|it drops from the demon|dark souls next|hard mode
he is level 40|its on steam|it came out last year|this is game two|they play again tomorrow|its a best of five|the score is 2 1|round three|ten minutes left|he said after this game|he is eating|he went to the bathroom
i just got here|i am at work|im from germany|its 3am here|i play on pc|i have the same chair|i think so|i dont know|i dont think so|not sure|not yet|not today|no idea|i never played it|i didnt see it|he doesnt know|you cant do that yet
it depends|it is what it is|makes sense|thats the point|thats how it works|he always does that|thats his brother|the old one|the blue one|on the left|in the menu|type 1 in chat|check discord|link in the description|clip it|it looks like a cat|sounds like rain|just like before
na|eu|chat|mods|dude|bro|man|guys|lmk|btw|irl|afk|drops|giveaway when|real|actually|literally|exactly|of course|you can|it is|me too|right|alright|god|oh my|pretty big|i want to see the map|please read my message|i need a new mouse
what time does the shop open|can i change my seat|how do i add a bag|do you fly to denver|is there wifi on board|sent you a dm|please follow so i can dm|my booking number is below|can you help me with my order|i need to update my address
its not|it is not that one|not that way|not him|no he isnt|no it doesnt|thats not it|dont go there yet|he didnt|i dont|i wont be here tomorrow|you dont need it|doesnt matter|never seen it|nothing yet
i dont mind it|i dont hate the idea|its not wrong|he is not angry|nobody got hurt|it was not a mistake
i am flying out on monday and would like to know how early to arrive|could you tell me whether the store is open on sunday|just sent over my details|which terminal do you leave from`,
  positive: `
nice|nice shot|nice play|good job|good one|great stream|great game|love the stream|love this song|i love you|love u man|we love you|you are the best|best streamer|best stream ever|my favorite streamer|favorite game
so good|too good|he is so good|hes insane at this|that was insane|insane play|what a play|what a shot|what a save|what a game|what a guy|what a god|what a legend|hes a god|actual god|hes a beast|absolute beast|sick play|that was sick|so clean|too smooth
we did it|he did it|you did it|finally|finally a win|we won|they won|easy win|easy|too easy|victory|winner|new record|world record|lets go|lets get it|go team|you can do it|i believe|i believe in you|keep going|never give up|here we go boys
thank you|thanks man|thanks for the stream|thanks for the sub|thanks for the gift|thanks for the help|much love|appreciate it|welcome back|glad you are back|good to see you|good morning|good night everyone|have a good one|have fun|enjoy|take care|happy new year
so funny|this is hilarious|im dying of laughter|that made me laugh|good joke|funny guy|this is gold|quality content|good content|this is fun|so much fun|im loving this|im so happy|so happy for you|proud of you|well earned|respect|mad respect|wow|omg yes|yes yes yes
so cute|cute dog|adorable|beautiful|so pretty|you look great|looking good|nice hair|cool|so cool|thats cool|awesome|amazing|perfect|impressive|smart|big brain|good idea|good choice|good taste|this song slaps|great music|my jam|fucking awesome|good shit|holy shit that was good
this game looks great|looks fun|i like it|i like this guy|i really enjoyed that|better than ever|much better|it works now|worth the wait|so excited|so ready|cant wait for tomorrow|i could watch this all day|not bad at all|never a dull moment|you never let us down
thanks for sorting it so quickly|thank you for the quick reply|the crew was lovely|got it thanks|all fixed thank you|arrived early and the staff were great|shout out to the agent who helped me|you saved my trip
thanks for fixing the problem so fast|thank you for finding my lost bag|thanks for getting us home despite the storm|no issues at all|no trouble at all|wasnt bad actually|not a bad idea|never had a problem with them`,
};
