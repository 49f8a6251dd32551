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
    "thai": """
        การ ความ ที่ ซึ่ง อัน และ หรือ แต่ กับ แก่ แด่ ต่อ ของ แห่ง ใน บน จาก ถึง โดย ด้วย เพื่อ สำหรับ ตาม ระหว่าง เมื่อ ถ้า หาก
        เพราะ จึง ก็ ว่า คือ เป็น อยู่ มี ได้ ให้ ไป มา จะ แล้ว กำลัง เคย ยัง ต้อง ควร อาจ ถูก ไม่ ไม่มี ไม่ได้ นี้ นั้น นี่ นั่น ทุก ทั้ง
        บาง แต่ละ อื่น อีก กว่า มาก อย่าง เช่น เรา เขา มัน ผม ฉัน ดิฉัน คุณ ท่าน ครับ ค่ะ นะ กัน ไว้ ขึ้น ลง เลย ทำให้ เกี่ยว
    """,
}
