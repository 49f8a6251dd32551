"""Our own stop words: whole lists, and what the packages' lists lack. They are function words, and fillers."""

# ruff: noqa: RUF001

ENGLISH = """
    a an the this that these those each every either neither some any no all both few many much more most less least
    several such other others another own same enough
    i me my myself we us our ours ourselves you your yours yourself yourselves he him his himself she her hers
    herself it its itself they them their theirs themselves one ones oneself thee thou thy ye
    who whom whose which what whoever whatever whichever when whenever where wherever why how
    anybody anyone anything everybody everyone everything nobody none nothing somebody someone something
    anywhere everywhere nowhere somewhere elsewhere here there now then
    hereby herein hereof hereafter heretofore herewith thereby therein thereof thereon thereto thereafter thereupon
    therewith whereby wherein whereof whereupon
    about above across after against along amid among amongst around as at before behind below beneath beside besides
    between beyond by despite down during except for from in inside into of off on onto out outside over per since
    through throughout till to toward towards under unlike until unto up upon via with within without
    and or nor but so yet if unless because although though while whilst whereas whether than lest
    also however therefore thus hence moreover furthermore nevertheless nonetheless otherwise indeed instead rather
    not never ever always often sometimes again already still once only even just very too quite almost perhaps else
    am is are was were be been being have has had having hath do does did doing done doth
    can cannot could may might must ought shall should will would etc
    ain't aren't can't couldn't didn't doesn't don't hadn't hasn't haven't isn't mightn't mustn't needn't shan't
    shouldn't wasn't weren't won't wouldn't let's ll re ve
    um umm uh uhh uh-huh er erm ah oh hm hmm mm mhm mm-hmm huh yeah yep yup nope ok okay maybe
    gonna wanna gotta kinda sorta dunno e.g. i.e. a.m. p.m.
"""


CONTRACTED = "aren couldn didn doesn don hadn hasn isn ll shouldn ve wasn weren wouldn"


NOUNS = {"spanish": {"estado", "estados"}}  # listed as participles


_JAPANESE = """
    する した して しま しない しよう すれ せん され れる られ られる れた れて させ ます まし ませ ましょう でし
    でしょう だっ である であり ある あり あっ いる いた いて いま てい おり おる なる なり なっ ない なく なか
    なけれ かっ った って いう いく いき いっ くる でき できる たい たり ため こと もの よう ように など また および
    及び 又は ただし さらに そして これら それら その他 について として による により によって において における
    に対して に対する に関する という といった ので のに のは では には とは でも ても なら たら れば ながら だけ
    ほど まい ござい いたし いただ てく ださい ください
    てる そう けど じゃ だろ さん とか どう もう くれ かも たち みたい そんな なんて ちょっと えー えっと あのー
"""  # with the pieces that ICU cuts endings into


_GREEK = """
    ο η το οι τα του της των τον την τη τους τις ένας ένα έναν ενός μια μία μιας στο στη στην στον στα στις στους στου
    στης στων σε από με για προς κατά μετά παρά αντί χωρίς έως ως μέχρι μεταξύ πριν υπό επί διά εκ εξ εν υπέρ περί
    και κι ή είτε ούτε αλλά όμως ωστόσο ενώ αν εάν όταν αφού επειδή γιατί διότι ότι πως που πού πώς ώστε καθώς όπως
    όπου σαν λοιπόν δηλαδή επίσης να θα ας δεν δε μη μην ναι όχι
    εγώ εσύ εμείς εσείς εμένα εσένα εμάς εσάς μου σου μας σας αυτός αυτή αυτό αυτοί αυτές αυτά αυτού αυτής αυτών αυτόν
    αυτήν αυτούς εκείνος εκείνη εκείνο εκείνοι εκείνες εκείνα οποίος οποία οποίο οποίοι οποίες οποίου οποίας οποίων
    οποίον οποίους ποιος ποια ποιο τι κάθε κάτι κάποιος κάποια κάποιο κάποιοι κάποιες κανείς κανένα καμία τίποτα
    όλος όλη όλο όλοι όλες όλα όλων όλους άλλος άλλη άλλο άλλοι άλλες άλλα άλλων άλλους όσο όσα όσοι τόσο
    είμαι είσαι είναι είμαστε είστε ήμουν ήταν έχω έχεις έχει έχουμε έχετε έχουν είχα είχε είχαμε είχαν πρέπει μπορεί
    μπορούν εδώ εκεί τώρα τότε πολύ πιο μόνο ακόμα ακόμη ήδη πάντα ποτέ έτσι μέσα πάνω μαζί ίσως
"""  # the package's list is of Ancient Greek


OURS = {  # beside the packages' lists
    "greek": _GREEK + _GREEK.translate(str.maketrans("άέήίόύώ", "αεηιουω")),  # capitals have no accents
    "japanese": " ".join([*map(chr, range(0x3041, 0x3097)), _JAPANESE]),
    "arabic": """
        أن إن أنه إنه أنها إنها أنهم بأن بأنه بأنها لأن لأنه فإن وأن وإن إلى إليه إليها أو أي أيضا إذا إذ إلا أما إما
        أكثر أحد إحدى أخرى آخر أجل أثناء يا لك لي لنا لهم لها له لما ولكن لكن أنت أنا نحن هم هن هما هي وهي وهو فقط
        الآن لو تلك ذلك هذه هؤلاء هنا هناك ليس ليست هل كنت كانت كانوا تكون يكون كيف تحت فوق جدا بما مما فيما كما بينما
        عندما حيث حين يتم تم يجب يمكن الكثير العديد والتي والذي الذين التي عبر فقد وقد لقد بل عليك عليه عليها عليهم
        منه منها منهم فيه فيها عنه عنها به بها مثل نفس بعض جميع لدى دون نحو خلال حول ضمن وفي ومن وعلى ولا ولم وما سوف
        يعني
    """,
    "bulgarian": "просто става имам искам ами значи",
    "catalan": """
        del dels no al als ha han hem heu havia més hi aquest aquesta aquests aquestes aquell aquella ja ho seva seves
        seu seus són se cap això allò sobre ara fins pel pels tots tota totes després altres només pot té encara li em
        així durant ni contra us tant tan he mateix sempre nostra nostre nostres et segons res qual quals mai doncs
    """,
    "chinese": "不 中 都 一个 上 会 还 后 很 下 里 没 没有 更 最 只 前 已 再 内 却 才 真的 嗯",
    "czech": "bych teď tomu měl měla mu no všechny právě velmi nikdy jim víc prostě jako",
    "danish": """
        lige mere bare lidt mange får få helt flere nok andre andet igen fik hele sammen siden altid gerne hos kun kan
        så også øh altså
    """,
    "dutch": """
        we wel waar onze alleen weer jij moeten wij echt heel hele mee alle zoals jullie tijdens tussen waarom net via
        even gewoon terug af steeds bent eigen iedereen binnen werden nooit eh ehm nou
    """,
    "finnish": "pitää pitäisi no pois mm niinku",
    "french": """
        plus ça si tout tous toute toutes comme être avoir bien cette cet aussi peut quand après avant très sans non
        oui où encore alors entre autre autres là ici peu rien faut toujours contre depuis donc sous jamais moins dont
        déjà quoi trop leurs chez ainsi beaucoup quelque quelques comment parce cela ceci celui celle ceux celles
        chaque car puis lors dès vers selon parmi pendant tandis afin or ni doit jusqu jusque lorsqu lorsque puisqu
        puisque quoiqu quoique quelqu presqu aujourd hui quel quelle quels quelles lequel laquelle lesquels lesquelles
        auquel duquel elles mêmes aucun aucune plusieurs tel telle tels telles euh ben bah hein voilà
    """,
    "german": """
        schon ja nein mehr mal immer wurde wurden worden gibt ab ganz beim seit wer wäre wären hätte hätten dabei
        müssen gerade erst sowie bzw daher deshalb dafür darauf davon daran darüber eben halt äh ähm naja z.b. d.h. u.a.
    """,
    "hebrew": """
        לך הזה שלא זו שהוא כדי עוד ולא כמה כבר בכל שאני בו היו צריך עכשיו הרבה ידי מאוד ביותר לאחר שיש הייתה לכל אפשר
        הכל ממש משהו אלא באמת שהיא שזה בה שהם הייתי ואני תמיד האם אפילו וגם לפי עדיין שאתה
    """,
    "hindi": "अब हम हर गए अगर गई सब बस",
    "hungarian": """
        is ha es miatt ben ban előtt se kicsit tényleg fog neked na inkább szerintem együtt túl őket hát
    """,
    "indonesian": "untuk ya menjadi jadi kau atas secara tetap perlu berada cukup nya",
    "italian": """
        solo essere stato stata stati state quando cosa così dopo poi sempre me te ancora molto senza mai ogni altri
        altro altra altre ora può no sì già quindi proprio qui stesso mentre tutte tutta quel quei tanto po qualche
        cioè ehm beh
    """,
    "korean": "는데 라고 한다 합니다 세요 다고 면서 라는 때문 어서 다는 으면 해서 니까 위해 해야",
    "malaysian": "awak kau nak dah anda ni tu kan beliau kenapa nanti",
    "norwegian": """
        må få får fikk mer andre annet litt mye igjen alt flere helt hele vel jo nok kanskje sammen under aldri veldig
        rundt nei liksom altså eh
    """,
    "polish": "chyba masz sie jesteś siebie prostu yyy",
    "portuguese": """
        vai vou sobre bem pode ter tudo todo toda todos todas ainda aqui agora assim onde porque nada sempre apenas
        nunca mim outro outra outros outras tão então pra durante cada lá qualquer sim menos alguém antes sendo desde
        contra né
    """,
    "romanian": """
        în și să că dacă după poate când trebuie până într dintr pot vă așa către cât mă fără fiind între această îi
        putea decât îl atât precum fiecare puțin încă câteva
    """,
    "russian": """
        это этим этих эта эту этими также очень просто почему пока нужно тебе однако нам нами вами ими несколько
        против поэтому который которая которое которые которого которой которому которым которых которую котором
        которыми свой своя своё свои своего своей своему своим своих своём своими наш наша наше наши нашего нашей
        нашему нашим наших нашу нашем нашими ваш ваша ваше ваши вашего вашей вашим ваших вашу мои моего моей моим моих
        мою моё твой твоя те тех та ту тому теми такая такое такие таких таким такого весь вся всем всей всему всеми
        сама сами самом собой мной тобой неё нём ему ещё всё её чём причём лишь именно около среди кроме будут буду
        будем ага угу
    """,
    "slovak": """
        veľmi nás vás no počas všetko všetky všetkých niečo možno tomu mu mal mali mám majú vždy teraz veľa najmä
        ktorú ktorej ktorých stále tejto proti spolu tie okrem im napríklad svoju nich úplne
    """,
    "spanish": """
        si ser así puede ahora solo sólo tan mismo misma siempre cada después mas menos nunca tener cómo aunque toda
        todas sido aquí allí alguien pues entonces según tras hacia eh
    """,
    "swedish": """
        ska skall bara kommer vill får få fick finns lite in mer också måste även andra annat ja nej kanske många hela
        sen helt väl aldrig dom nog alltid igen just inget innan ner borde verkligen genom liksom alltså eh
    """,
    "turkish": """
        bir olarak olan var sonra önce yok oldu aynı olduğunu olduğu olur birlikte sana fazla içinde olmak şimdi başka
        olsun karşı arasında öyle şekilde bütün eden size olacak biraz etti evet vardır üzerine
    """,
    "ukrainian": "із всі те має бо щодо от щось же би разом",
    "thai": """
        การ ความ ที่ ซึ่ง อัน และ หรือ แต่ กับ แก่ แด่ ต่อ ของ แห่ง ใน บน จาก ถึง โดย ด้วย เพื่อ สำหรับ ตาม ระหว่าง เมื่อ ถ้า หาก
        เพราะ จึง ก็ ว่า คือ เป็น อยู่ มี ได้ ให้ ไป มา จะ แล้ว กำลัง เคย ยัง ต้อง ควร อาจ ถูก ไม่ ไม่มี ไม่ได้ นี้ นั้น นี่ นั่น ทุก ทั้ง
        บาง แต่ละ อื่น อีก กว่า มาก อย่าง เช่น เรา เขา มัน ผม ฉัน ดิฉัน คุณ ท่าน ครับ ค่ะ นะ กัน ไว้ ขึ้น ลง เลย ทำให้ เกี่ยว
    """,
}

SPELLINGS = {  # letters that writers often leave plain, or type in another form
    "arabic": str.maketrans("أإآ", "ااا"),
    "romanian": str.maketrans("șț", "şţ"),
    "russian": str.maketrans("ё", "е"),
}
